from .opening import open_volume as open_volume
