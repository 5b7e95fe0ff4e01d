"""Where each thing is now that a release's pickles name by its module.

A key is as it was released, and never changes. When a thing moves, change its value.
"""

HOMES = {
    # Release 0.1.0
    "diagnosis:Diagnosis": "noma_baselines:Diagnosis",
    "solution:Solution": "noma_baselines:Solution",
    # Release 0.2.0
    "paper.diagnosis:Diagnosis": "noma_baselines:Diagnosis",
    "results.solution:Solution": "noma_baselines:Solution",
}
