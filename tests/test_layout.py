"""What a reader of the source relies on."""

import re
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parent.parent
PACKAGES = ("pec_edge", "firmware_export", "host_tools")


def test_no_class_name_means_two_things():
    texts = [p.read_text("utf-8") for name in PACKAGES for p in (ROOT / name).rglob("*.py")]
    names = Counter(re.findall(r"^class _?(\w+)", "\n".join(texts), re.MULTILINE))
    assert len(names) > 100
    assert [name for name, count in names.items() if count > 1] == []
