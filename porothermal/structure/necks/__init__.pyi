from .estimate import TrueContacts as TrueContacts
from .estimate import true_contacts as true_contacts
from .scanner import Scanner as Scanner
