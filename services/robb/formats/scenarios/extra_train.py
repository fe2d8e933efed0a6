"""A train that is added to a scenario while it runs."""

from __future__ import annotations

from dataclasses import replace

from robb.errors import InputError
from robb.formats.document import checked_id, suggestion
from robb.formats.trains.stock import built_in_classes
from robb.railway.scenario import Scenario
from robb.railway.trains.curves import Curves
from robb.railway.trains.stock import Train


def extra_train(scenario: Scenario, train: str, like: str, stock: str, equipped: bool) -> Train:
    """On the route of `like`. Unless `stock` names a class, it has that train's stock and stops."""
    try:
        name = checked_id(train)
    except ValueError as error:
        raise InputError(f"the train's id {error}") from None
    models = {model.id: model for model in scenario.trains if not model.recording}
    if like not in models:
        raise InputError(f"there is no train {like[:80]} to follow{suggestion(like, models)}")
    extra = replace(models[like], id=name, equipped=equipped)
    if not stock:
        return extra
    classes = built_in_classes()
    if stock not in classes:
        raise InputError(f"there is no class {stock[:80]}{suggestion(stock, classes)}")
    own = classes[stock].stock()
    Curves(own.brakes, own.length_m, scenario.national, extra.path.gradients_permille)
    return replace(extra, stock=own, stops=(), antenna_m=0.0)
