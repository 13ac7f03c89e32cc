"""The built-in families by name. Help texts and `relfit.__all__` read this, so it imports none of them."""

# Each name, with the module of this package and the class that it stands for.
FAMILIES = {
    "constant": ("rates", "ConstantRate"),
    "linear": ("rates", "LinearRate"),
    "exponential": ("rates", "ExponentialRate"),
    "gompertz": ("rates", "Gompertz"),
    "weibull": ("distributions", "Weibull"),
    "gamma": ("distributions", "Gamma"),
    "lognormal": ("distributions", "Lognormal"),
    "loglogistic": ("distributions", "LogLogistic"),
}
# Fitted when no model is named. Programs rely on these being the `fits` of a comparison, so they stay.
DEFAULT = ("constant", "linear", "exponential", "gompertz", "weibull", "gamma", "lognormal", "loglogistic")
# Those of the papers, which are also fitted by least squares.
PUBLISHED = ("linear", "exponential")
# Tried unasked when none of those will do, simplest first.
COMPOSITES = ("limited-weibull", "shifted-weibull", "weibull+weibull", "mixed-weibull")
