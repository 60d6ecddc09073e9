"""What a user can set of a method, as pydantic models, and the words in which a wrong value is refused."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from functools import lru_cache
from numbers import Real
from typing import Annotated, Any, Literal, Self, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    create_model,
)
from pydantic.fields import FieldInfo

from batch.errors import InputError


def _real(value: Any) -> Any:
    """Pydantic alone would read True as 1, and text as a number."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError("not a number")
    return value


# Equal settings must be equal text in the database, and -0.0 would print differently from 0.0.
Number = Annotated[float, BeforeValidator(_real), AfterValidator(lambda value: value + 0.0)]
Integer = Annotated[int, BeforeValidator(_real)]
AnyCase = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)

Confidence = Annotated[Number, Field(ge=0.5, le=0.999)]
DEFAULT_CONFIDENCE = 0.95


class Parameters(BaseModel):
    """The settings of a method, or of a part that methods compose. This base class has none.

    A field is a `Number` or an `Integer` with `ge` and `le`, or a `Literal` in `AnyCase`, and has a default.
    Any other field says what it takes in its `description`. A field named `x_min` must not exceed `x_max`.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    def markets(self) -> tuple[str, ...]:
        """The other instruments whose returns and ranges the method reads under these settings."""
        return ()

    @classmethod
    def complete(cls, given: Mapping[str, Any], owner: str) -> dict[str, Any]:
        """Every parameter in name order, checked or by default. InputError calls the method `owner`."""
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        for name in given:
            if name not in fields:
                hint = suggestion(name, fields, "parameters") if fields else " It takes none."
                raise InputError(f"{owner} has no parameter {name!r}.{hint}")
        try:
            values = cls.model_validate(dict(given)).model_dump(by_alias=True)
        except ValidationError as error:
            name = str(error.errors()[0]["loc"][0])
            raise _refusal(name, given[name], fields[name]) from None
        for low in values:
            high = low.removesuffix("_min") + "_max"
            if low.endswith("_min") and high in values and values[low] > values[high]:
                raise InputError(f"{low} ({values[low]}) must not exceed {high} ({values[high]})")
        return dict(sorted(values.items()))

    @classmethod
    @lru_cache(maxsize=1024)
    def part_of(cls, whole: "Parameters") -> Self:
        """This part, with its own settings from among those that `combined` joined."""
        return cls.model_construct(**{name: getattr(whole, name) for name in cls.model_fields})


def combined(*parts: type[Parameters]) -> type[Parameters]:
    """The parameters of a method that is made of these parts."""
    fields: dict[str, Any] = {
        name: (field.annotation, field) for part in parts for name, field in part.model_fields.items()
    }
    return create_model("CombinedParameters", __base__=Parameters, **fields)


def checked(name: str, value: Any, kind: Any) -> Any:
    """One value as a field of the annotated type `kind` would hold it, or InputError."""
    try:
        return _adapter(kind).validate_python(value)
    except ValidationError:
        raise _refusal(name, value, FieldInfo.from_annotation(kind)) from None


def suggestion(word: object, known: Iterable[str], plural: str) -> str:
    """The sentences that follow an unknown name: the nearest known one, and the list of all."""
    nearest = get_close_matches(str(word).lower(), list(known), n=1)
    question = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return f"{question} The {plural} are: {', '.join(known)}."


@lru_cache(maxsize=256)
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _refusal(name: str, value: Any, field: FieldInfo) -> InputError:
    """Pydantic names only the limit that was broken. A user needs the whole range."""
    limits = {
        end: getattr(rule, end) for rule in field.metadata for end in ("ge", "le") if hasattr(rule, end)
    }
    if field.description:
        expected = field.description
    elif get_origin(field.annotation) is Literal:
        expected = f"one of {', '.join(get_args(field.annotation))}"
    elif field.annotation is int:
        expected = f"a whole number from {limits['ge']} to {limits['le']}"
    else:
        expected = f"a number from {limits['ge']:g} to {limits['le']:g}"
    return InputError(f"{name} must be {expected}, not {value!r}")
