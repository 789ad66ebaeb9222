"""`hwl train`"""

import click

from hwl_torch.cli import options, weights
from hwl_torch.cli.inputs import Inputs
from hwl_torch.cli.printing import report


@options.command("hwl train known.csv --column target=activity -o model.hwl")
@click.argument("sources", metavar="DATA...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="MODEL", required=True, help="The file to write.")
@options.task_option
@weights.weight_options
@options.input_options
@options.device_option
@options.json_option
def train(
    sources: tuple[str, ...],
    output: str,
    task: str,
    class_weight: str | None,
    sample_weight: str | None,
    inputs: Inputs,
    device: str,
    as_json: bool,
) -> None:
    """Fit a classifier or a regressor, and save it for hwl predict.

    It chooses its own settings, on this data alone. To see how well it does on data that it has
    not seen, use hwl evaluate --protocol auto.
    """
    from hwl_torch.models import model_for

    dataset = inputs.changed(sample_weight=sample_weight).read(*sources, attributes="require")
    costs = weights.class_weight_of(class_weight, dataset)
    model = model_for(dataset, task=task, device=device, class_weight=costs)
    summary = model.fit(dataset).summary()
    model.save(output, {"inputs": summary["inputs"]})  # where programs have always found them
    result = {key: summary[key] for key in ("hypergraphs", "task", "classes", "chosen")}
    classes = result["classes"]
    what = "a regressor" if classes is None else f"a classifier of {len(classes):,} classes"
    lines = [
        f"trained {what} on {result['hypergraphs']:,} hypergraphs, and saved it as {output}",
        "chose " + ", ".join(f"{k}={v}" for k, v in model.chosen_.items()),
    ]
    report(result | {"output": output}, as_json, lines)
