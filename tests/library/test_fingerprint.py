"""The key of a user's compiled function changes with whatever Numba builds into it, and with nothing else."""

from types import ModuleType

import pytest

from segfold.support.fingerprint import key_of

HELPER = "LIMIT = 4\n@logic\ndef clip(x):\n    return min(x, LIMIT)\n"
USER = """
TABLE, PAIR = np.array([1, 2]), (5, (6, 7))
Mode = enum.IntEnum("Mode", {"FAST": 8})
UNUSED = 10
rows = 13

def make(bias):
    @logic
    def tick(s, scale=3):
        s.count += helper.clip(TABLE[0] + PAIR[1][0] + Mode.FAST + bias) * scale + sum([9 for _ in s.rows])
    return tick
tick = make(11)
"""


def build(old="", new=""):
    modules = {}
    for name, text in (("helper", HELPER), ("user", USER)):
        modules[name] = module = ModuleType(name)
        vars(module).update(modules)
        exec(
            "import enum, numpy as np\nfrom segfold.cl import logic\n" + text.replace(old, new), vars(module)
        )
    return modules["user"]


def key(old="", new=""):
    return key_of(build(old, new).tick)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("= 4", "= 4.0"),
        ("min", "max"),
        ("2]", "3]"),
        ("7", "0"),
        ("8", "0"),
        ("=3", "=2"),
        ("9", "0"),
        ("11", "12"),
        ("s.count", "s.other"),
    ],
)
def test_an_edit_changes_the_key(old, new):
    assert key(old, new) != key()


def test_what_is_not_built_in_leaves_the_key():
    assert key("UNUSED = 10", "# A remark.\nUNUSED = 20") == key()
    assert key("13", "14") == key()


@pytest.mark.parametrize(
    "change",
    [
        "helper.LIMIT = 5",
        "helper.clip = logic(lambda x: x)",
        "helper.clip.py_func.__code__ = (lambda x: x).__code__",
        "helper.min = max",
        "PAIR = (5, (6, 8))",
        "TABLE = np.array([1, 2]); key(); TABLE[1] = 3",
        "TABLE = np.zeros(1, 'i8, 2000i8')[0]; key(); TABLE[1][1000] = 3",
        "tick.py_func.__defaults__ = (4,)",
        "tick.py_func.__closure__[0].cell_contents = 12",
    ],
)
def test_a_change_after_a_key_was_taken_is_seen(change):
    user, keys = build("np.array([1, 2])", "(1, 2)"), []
    user.key = lambda: keys.append(key_of(user.tick))
    exec(f"key(); {change}; key()", vars(user))
    assert len(set(keys)) == len(keys)
