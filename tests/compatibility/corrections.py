"""The released results that were wrong and have been corrected. Nothing else may differ from a recording.

A row has a pattern and its reason. The pattern is matched against a failing test's sentence, which begins with
`RELEASE/PART/ENTRY/KEY...`. A `*` stands for any text. Keep each as narrow as the correction.
"""

from fnmatch import fnmatchcase

CORRECTIONS = {
    "0.1.0/commands/noma demo: --out has default None, not 'runs/demo'": (
        "Runs with different settings shared one folder. With the default settings, it is still runs/demo."
    ),
    "0.1.0/commands/noma watch: argument 0 has default None, not 'jspa'": (
        "The default follows the task. On every scenario that release 0.1.0 had, it is still jspa."
    ),
    **dict.fromkeys(
        ("*/jain is *", "*/rate_p5 is *", "*/power_w is *"),
        "They took in infeasible draws, whose decisions are placeholders.",
    ),
    **dict.fromkeys(
        ("*_interval/? is *", "*_interval is *", "*_low is *", "*_high is *", "*/ratio/1*", "*/estimates/*/1*"),
        "Student's interval was too narrow for few or skewed samples, and the recordings are that small.",
    ),
}


def unexplained(sentences):
    """Return the differences that no correction accounts for."""
    return [text for text in sentences if not any(fnmatchcase(text, pattern) for pattern in CORRECTIONS)]
