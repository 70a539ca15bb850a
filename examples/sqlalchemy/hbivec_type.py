"""The type hbivec for SQLAlchemy 1.4 and 2.  Values are lists of floats."""

import json
from collections.abc import Callable, Iterable
from typing import Any

from sqlalchemy.types import Float, UserDefinedType


class Hbivec(UserDefinedType):
    cache_ok = True

    def __init__(self, dimensions: int) -> None:
        self.dimensions = dimensions

    def get_col_spec(self, **options: Any) -> str:
        return f"hbivec({self.dimensions:d})"

    def bind_processor(self, dialect: Any) -> Callable[[Iterable[float] | None], str | None]:
        # A list would be sent as float8[], for which there is no distance operator.
        return lambda values: None if values is None else json.dumps(list(map(float, values)))

    def result_processor(self, dialect: Any, coltype: Any) -> Callable[[str | None], Any]:
        return lambda text: None if text is None else json.loads(text, parse_int=float)

    class comparator_factory(UserDefinedType.Comparator):
        def l2_distance(self, other: Any) -> Any:
            return self.op("<->", return_type=Float)(other)

        def l1_distance(self, other: Any) -> Any:
            return self.op("<+>", return_type=Float)(other)

        def cosine_distance(self, other: Any) -> Any:
            return self.op("<=>", return_type=Float)(other)

        def negative_inner_product(self, other: Any) -> Any:
            return self.op("<#>", return_type=Float)(other)
