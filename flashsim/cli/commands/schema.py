"""`flashsim schema`."""

import json


def schema() -> None:
    """Print the experiment file's JSON Schema, with which an editor completes and checks it."""
    from flashsim.config.json_schema import experiment_schema

    print(json.dumps(experiment_schema(), indent=1))
