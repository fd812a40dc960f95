"""How a result shows itself in a notebook."""

import base64
import io
from typing import Any

_ROWS = 20


class Shown:
    """For a result with `plot` and `to_frame`."""

    def _repr_html_(self: Any) -> str:
        self.plot().savefig(buffer := io.BytesIO(), format="png")
        image = base64.b64encode(buffer.getvalue()).decode()
        return f'<img src="data:image/png;base64,{image}" alt="">{self.to_frame().to_html(max_rows=_ROWS, index=False)}'
