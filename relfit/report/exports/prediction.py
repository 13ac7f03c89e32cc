"""The JSON and the tables of a prediction."""

from relfit.fitting.predict import Prediction
from relfit.report.exports.parts import flat
from relfit.report.views import Tables, content_of, tables_of
from relfit.results import Json


def life_content(prediction: Prediction) -> Json:
    return {name: getattr(prediction, name) for name in ("life", "at", "risk", "service_life", "notes")}


@content_of.register
def _content(prediction: Prediction) -> Json:
    uncertainty = prediction.figures.uncertainty
    return {
        "model": getattr(prediction.model, "name", None),
        "formula": getattr(prediction.model, "formula", None),
        "parameters": prediction.parameters,
        "unit": prediction.unit,
        "intervals": uncertainty and uncertainty.method,
        "level": uncertainty and uncertainty.level,
        "age": prediction.figures.age,
        "replacement": prediction.replacement,
        **life_content(prediction),
    }


@tables_of.register
def life_tables(prediction: Prediction) -> Tables:
    figures = prediction.life | {"service_life": prediction.service_life}
    return {
        "life": [{"figure": name, **value.to_dict()} for name, value in figures.items()],
        "at": [flat(row) for row in prediction.at],
        "replacement": [flat(prediction.replacement)] if prediction.replacement else [],
    }
