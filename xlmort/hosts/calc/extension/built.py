"""What `xlmort addin build` wrote beside this file. Nothing else, and no workbook, has a say in what runs."""

import json
from pathlib import Path

STAMP, FACTS = (json.loads(Path(__file__).with_name(f"{name}.json").read_text("utf-8")) for name in ("stamp", "facts"))
