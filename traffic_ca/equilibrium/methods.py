"""The named methods. Each is a preset of the one loop: a subproblem, which holds its Φ, and a step rule."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from inspect import signature

from traffic_ca.ca.loop import DirectionRule, StepRule
from traffic_ca.ca.methods import PhiChoice
from traffic_ca.ca.steps import Armijo, Divergent, Exact, Relaxation
from traffic_ca.equilibrium.link_based.frank_wolfe import FrankWolfe, Regularized, linear
from traffic_ca.equilibrium.link_based.logit_newton import LogitNewton
from traffic_ca.equilibrium.options import MethodParameters, SolverOptions
from traffic_ca.equilibrium.own_method import OwnPhiOnLinks, OwnPhiOnRoutes, OwnStep, check_parts, name_of
from traffic_ca.equilibrium.route_based.scaling import HessianDiagonal, IdentityDiagonal, ProximalDiagonal
from traffic_ca.equilibrium.route_based.subproblem import RouteSubproblem
from traffic_ca.errors import InputError
from traffic_ca.options.advice import setting
from traffic_ca.options.declaration import declared
from traffic_ca.options.values import one_of


@dataclass(frozen=True)
class Preset:
    """What a method's name stands for."""

    subproblem: Callable[..., DirectionRule]
    """Makes the subproblem. Its arguments are the method's parameters, where None adapts to the problem."""
    step: str
    """The default step rule."""
    on_routes: bool = False
    """Whether it is route-based."""
    strongly_monotone: bool = False
    """Whether its Φ is, as the relaxation rule requires."""
    decay: float = 0.5
    """Rule D's power. A direction that shrinks as x converges needs longer steps than all-or-nothing."""
    parts: int = 1
    """The number of parts into which the origins are divided."""

    @property
    def parameters(self) -> dict[str, float | None]:
        return {name: each.default for name, each in signature(self.subproblem).parameters.items()}


_links = partial(Preset, step="exact", decay=1.0)
_routes = partial(Preset, step="armijo", on_routes=True)

METHODS = {
    "truncated-newton": _routes(lambda inner_steps=1000: RouteSubproblem("tangent", sweeps=inner_steps)),
    "frank-wolfe": _links(lambda: FrankWolfe()),
    "conjugate-frank-wolfe": _links(lambda: FrankWolfe(memory=1)),
    "biconjugate-frank-wolfe": _links(lambda: FrankWolfe(memory=2)),
    "msa": _links(lambda: linear, step="divergent"),
    "truncated-frank-wolfe": _links(lambda origin_share=0.25: FrankWolfe(share=origin_share), parts=16),
    "regularized-frank-wolfe": Preset(
        lambda gamma=None, inner_steps=5: Regularized(gamma, inner_steps), "exact", strongly_monotone=True
    ),
    "gradient-projection": _routes(
        lambda gamma=None: RouteSubproblem("zero", IdentityDiagonal(gamma)), strongly_monotone=True
    ),
    "scaled-gradient-projection": _routes(
        lambda gamma=None: RouteSubproblem("zero", HessianDiagonal(gamma)), strongly_monotone=True
    ),
    "proximal-point": _routes(
        lambda gamma=None, inner_steps=100: RouteSubproblem("whole", ProximalDiagonal(gamma), inner_steps),
        strongly_monotone=True,
    ),
}

NEWTON_UNDER_LOGIT = Preset(lambda inner_steps=200: LogitNewton(inner_steps), "armijo")
"""Logit choice has too many routes to list, so Newton's method works on the link flows instead."""

STEP_RULES: dict[str, tuple[Callable[..., StepRule], dict[str, str]]] = {
    "exact": (Exact, {}),
    "armijo": (Armijo, {"armijo_alpha": "alpha", "armijo_beta": "beta"}),
    "relaxation": (Relaxation, {"relaxation": "factor"}),
    "divergent": (Divergent, {}),
}
"""Each rule, with the parameters that users give it and the rule's own names for them."""


@dataclass(frozen=True)
class Algorithm:
    """A preset with the step rule and parameters that the user chose, checked against the model."""

    preset: Preset
    rule: str | StepRule
    parameters: Mapping[str, float]

    @classmethod
    def of(cls, options: SolverOptions, logit: bool = False, junctions: bool = False) -> "Algorithm":
        name = options["method"]
        one_of("method", name, METHODS)
        check_parts(options["phi"], options["step"])
        preset = NEWTON_UNDER_LOGIT if logit and name == "truncated-newton" else METHODS[name]
        if options["phi"] is not None:
            preset = _with_own_phi(name, preset, options["phi"])
        rule = preset.step if options["step"] is None else options["step"]
        if isinstance(rule, str):
            one_of("step rule", rule, STEP_RULES)
        algorithm = cls(preset, rule, dict(options["parameters"] or {}))
        step = algorithm.step
        if reason := _undefined(name, preset, step, logit, junctions):
            raise InputError(reason)
        for parameter, value in algorithm.parameters.items():
            if parameter not in algorithm.known:
                takes = f"It takes {', '.join(algorithm.known)}." if algorithm.known else "It takes none."
                raise InputError(f"{name} with the {step} step rule has no parameter {parameter!r}. {takes}")
            declared(MethodParameters)[parameter].checked(parameter, value)
        algorithm.step_rule()
        return algorithm

    @property
    def step(self) -> str:
        """The step rule's name."""
        if isinstance(self.rule, str):
            return self.rule
        ours = (name for name, (kind, _) in STEP_RULES.items() if type(self.rule) is kind)
        return next(ours, f"own ({name_of(self.rule)})")

    @property
    def known(self) -> list[str]:
        """The names of the parameters that the method and its step rule take."""
        return [*self.preset.parameters, *(STEP_RULES[self.rule][1] if isinstance(self.rule, str) else ())]

    def subproblem(self) -> DirectionRule:
        given = {name: value for name, value in self.parameters.items() if name in self.preset.parameters}
        return self.preset.subproblem(**given)

    def step_rule(self) -> StepRule:
        if not isinstance(self.rule, str):
            return OwnStep(self.rule)
        rule, names = STEP_RULES[self.rule]
        given = {own: self.parameters[name] for name, own in names.items() if name in self.parameters}
        return rule(power=self.preset.decay) if rule is Divergent else rule(**given)


def _with_own_phi(name: str, preset: Preset, phi: PhiChoice) -> Preset:
    """The method with a user's Φ in place of its own. Whether that is strongly monotone shows in the run."""
    own = partial(replace, preset, strongly_monotone=True)
    if name == "regularized-frank-wolfe":
        return own(subproblem=lambda inner_steps=5: OwnPhiOnLinks(phi, inner_steps))
    if preset is NEWTON_UNDER_LOGIT:
        return own(subproblem=lambda inner_steps=8: OwnPhiOnLinks(phi, inner_steps, memory=2))
    if name == "truncated-newton":
        return own(subproblem=lambda inner_steps=200: OwnPhiOnRoutes(phi, inner_steps))
    raise InputError(
        f"{name} has a Φ of its own. With {setting('phi')}, leave the method out, or use "
        "regularized-frank-wolfe to keep only link flows."
    )


def _undefined(name: str, preset: Preset, step: str, logit: bool, junctions: bool) -> str | None:
    """Why this method and step rule cannot solve this model, or None if they can."""
    if step == "relaxation" and not preset.strongly_monotone:
        others = ", ".join(other for other, each in METHODS.items() if each.strongly_monotone)
        return f"The relaxation rule needs a strongly monotone Φ, which {name} lacks. It works with {others}."
    if name == "msa" and step != "divergent":
        return f"msa is frank-wolfe with the divergent rule. For the {step} rule, use frank-wolfe."
    if logit and preset.on_routes:
        return (
            f"{name} is not supported with logit route choice. Use truncated-newton or a Frank–Wolfe method."
        )
    if junctions and step == "relaxation":
        return "The relaxation rule is not supported with junction costs: its bound needs an objective."
    if junctions and not preset.on_routes and step != "divergent":
        return (
            f"{name} with the {step} rule is not supported with junction costs: they have no objective, and "
            "its directions need not lower the gap. Use truncated-newton, or msa."
        )
    return None
