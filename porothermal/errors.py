"""The errors and warnings that users see."""


class PorothermalError(Exception):
    """Base of every error that porothermal raises on purpose."""


class InputError(PorothermalError, ValueError):
    """A file, array or setting cannot be used. The command line exits with 2."""


class SolverError(PorothermalError, RuntimeError):
    """A computation broke down or did not converge. The command line exits with 1."""


class PorothermalWarning(UserWarning):
    """A result stands, but needs a caveat."""
