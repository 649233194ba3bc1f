import pytest

from jaxnrp import InputError
from jaxnrp.formats.reading.toml_text import TomlFile

TEXT = """\
a = '''x = [
''' # b = {
"c d" = [ # ]
  "],", [1,
  2],
  { e = "\\"{", f = [
    3 ], g = 2027-03-01 10:00:00 },
]
[[h]]
[[h]]

i = []
[j]
k = 1
"""


def test_lines_of_keys_and_members(tmp_path):
    (tmp_path / "t.toml").write_text(TEXT)
    file = TomlFile(tmp_path / "t.toml")
    expected = {
        ("a",): 1,
        ("b",): None,
        ("c d", 0): 4,
        ("c d", 1, 1): 5,
        ("c d", 2, "e"): 6,
        ("c d", 2, "g"): 7,
        ("c d", 2, "absent"): 6,
        ("h", 1): 10,
        ("h", 1, "i"): 12,
        ("j", "k"): 14,
    }
    assert {keys: file.line(*keys) for keys in expected} == expected


@pytest.mark.parametrize("part", ["a.", "a\t.\t", '"\\"".', "'a' ."])
@pytest.mark.parametrize(
    "place", ["{}a = 1", "x = {{ {}a = 1 }}", "x = [{{ b = 1, {}a = 1 }}]", "[[{}a]]"]
)
def test_a_key_of_very_many_parts_is_refused_wherever_it_stands(place, part, tmp_path):
    (tmp_path / "w.toml").write_text(place.format(part * 150))
    with pytest.raises(InputError, match="nested too deeply"):
        TomlFile(tmp_path / "w.toml")
