"""The one error that reading a file raises."""


class LoadError(Exception):
    """A file cannot be read as asked. The message gives the cause, then the remedy."""


class MissingLibrary(LoadError):
    """The format needs an optional library."""

    def __init__(self, module: str, extra: str) -> None:
        super().__init__(f"reading it needs {module}. Install the {extra!r} extra.")
        self.module = module
        self.extra = extra
