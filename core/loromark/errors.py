"""The errors that people are shown: one line of fact and one hint to act on."""


class LoromarkError(Exception):
    """Base of every error that loromark raises on purpose."""

    exit_code = 2

    def __init__(self, fact: str, hint: str = "") -> None:
        super().__init__(fact, hint)
        self.fact = fact
        self.hint = hint

    def __str__(self) -> str:
        return f"{self.fact}\nhint: {self.hint}" if self.hint else self.fact


class InputError(LoromarkError):
    """An argument, profile, key, probe or trace cannot be used as it is."""


class UnreachableError(LoromarkError):
    """An upstream or a suspect did not start, connect or answer."""

    exit_code = 3


def first_cause(error: BaseException) -> BaseException:
    """Unwrap what a task group raised, preferring an error of ours."""
    while isinstance(error, BaseExceptionGroup):
        error = (error.subgroup(LoromarkError) or error).exceptions[0]
    return error
