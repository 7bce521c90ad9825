"""Every threat model, from the public API, against an enumeration that speaks only of assets."""

import functools
import itertools
import math

import pytest

from resilience_graph import Network, Region, ResilienceError, Rules, analyze, what_if
from tests.support.networks import random_tables

SIZE, STAGES = 8, 2
WEST = Region.from_dict({"bbox": [-88.2, 39, -88.04, 41]})
SUPPLIES = {"substation": "power", "cell_tower": "comms", "water": "water", "health_care": "health"}
THREATS = {
    "plain": {"k": 3},
    "budget": {"attack_budget": 3.5, "costs": {"substation": 2, "water": 0.75, "t:01": 3}},
    "strikes": {"k": 2, "strike_km": 4},
    "strikes spare the protected": {"k": 2, "strike_km": 4, "protected": ["t:02", "water"]},
    "strikes on a budget": {"attack_budget": 5, "strike_km": 3},
    "groups": {"k": 2, "groups": True},
    "groups with a limit": {"k": 2, "groups": True, "at_most": {"substation": 1}},
    "for a class": {"k": 2, "for_": "health_care"},
    "at most": {"k": 3, "at_most": {"substation": 1, "water": 0}},
    "only": {"k": 2, "only": ["substation", "cell_tower", "t:03"]},
    "protected": {"k": 2, "protected": ["water", "t:00"]},
    "down": {"k": 2, "down": ["t:04"]},
    "region": {"k": 2, "region": WEST},
    "outside": {"k": 2, "region": WEST, "outside": True},
    "for a class of a region": {"k": 2, "region": WEST, "for_": ["health_care", "cell_tower"], "down": "t:05"},
    "constraints": {
        "k": 3,
        "protected": ["t:07"],
        "constraints": [({"t:00": 1, "t:01": 1, "t:07": 1}, "==", 1), ({"t:02": 2, "t:03": -1.5}, ">=", 0)],
    },
}
DEPENDENCE = [
    {"delta": 0},
    {"delta": 0.3, "essential": ["power", "water:comms"], "backup": {"water": {"power": 1}, "t:06": {"power": 0}}},
]


class Oracle:
    def __init__(self, seed, options, class_delta=None, service_delta=None):
        assets, self.edges = random_tables(seed, SIZE)
        self.assets = assets.set_index("t:" + assets["id"]).to_dict("index")
        self.options, self.class_delta, self.service_delta = options, class_delta or {}, service_delta or {}
        self.shares = {key: {} for key in self.assets}
        for asset, supplier, share in self.edges.itertuples(index=False):
            self.shares[asset][supplier] = share
        inside = {key for key, asset in self.assets.items() if "region" not in options or asset["longitude"] <= -88.04}
        self.counted = inside & self.named("for_") if "for_" in options else inside

    def named(self, option):
        names = self.options.get(option, [])
        names = [names] if isinstance(names, str) else names
        return {key for key, asset in self.assets.items() if key in names or asset["class"] in names}

    def own(self, table, key, default):
        return table.get(key, table.get(self.assets[key]["class"], default))

    def service(self, key):
        return SUPPLIES[self.assets[key]["class"]]

    def worst(self, asset, shares, lost):
        """The worst case is at a vertex, and each vertex fills the suppliers up in some order."""
        usual = self.own(self.class_delta, asset, self.options["delta"])
        deltas = {key: self.service_delta.get(self.service(key), usual) for key in shares} | {None: usual}
        shares = shares | {None: max(0, 1 - sum(shares.values()))}
        worst = 0
        for order in itertools.permutations([key for key in shares if lost.get(key)]):
            spare, total = sum(deltas[key] * share for key, share in shares.items()), 0
            for key in order:
                more = min(spare, 2 * deltas[key] * shares[key])
                total, spare = total + (shares[key] * (1 - deltas[key]) + more) * lost[key], spare - more
            worst = max(worst, total)
        return worst

    def asset_loss(self, asset, stage, before):
        shares, backup = self.shares[asset], self.options.get("backup", {})
        lasts = backup.get(self.assets[asset]["class"], {}) | backup.get(asset, {})
        lost = {key: before[key] for key in shares if stage > lasts.get(self.service(key), 0)}
        mixes = [shares]
        for service in SUPPLIES.values():
            alone = {key: share for key, share in shares.items() if self.service(key) == service}
            if {service, f"{self.assets[asset]['class']}:{service}"} & set(self.options.get("essential", [])):
                mixes.append({key: share * sum(shares.values()) / sum(alone.values()) for key, share in alone.items()})
        return max(self.worst(asset, mix, lost) for mix in mixes)

    def loss(self, failed):
        failed = {*failed, *self.named("down")}
        losses, total = {key: float(key in failed) for key in self.assets}, 0
        for stage in range(1, STAGES + 1):
            losses = {key: 1 if key in failed else self.asset_loss(key, stage, losses) for key in self.assets}
            total += sum(self.assets[key]["weight"] * losses[key] for key in self.counted)
        return total

    def km(self, one, other):
        (north, east), (north_2, east_2) = (
            (math.radians(self.assets[key]["latitude"]), math.radians(self.assets[key]["longitude"]))
            for key in (one, other)
        )
        half = (
            math.sin((north - north_2) / 2) ** 2
            + math.cos(north) * math.cos(north_2) * math.sin((east - east_2) / 2) ** 2
        )
        return 2 * 6378.14 * math.asin(math.sqrt(half))

    def candidates(self):
        fallible = set(self.counted)
        for _ in range(STAGES if "for_" in self.options or "outside" in self.options else 0):
            fallible |= {supplier for key in fallible for supplier in self.shares[key]}
        if "only" in self.options:
            fallible &= self.named("only")
        fallible -= self.named("protected") | self.named("down")
        if km := self.options.get("strike_km"):
            return {centre: [key for key in fallible if self.km(centre, key) <= km] for centre in fallible}
        if "groups" in self.options:
            groups = {self.assets[key]["group"] for key in fallible}
            return {group: [key for key in fallible if self.assets[key]["group"] == group] for group in groups}
        return {key: [key] for key in fallible}

    def allowed(self):
        """Each allowed choice, and the assets that it fails."""
        candidates, options = self.candidates(), self.options
        for size in [options["k"]] if "k" in options else range(1, SIZE + 1):
            for chosen in itertools.combinations(sorted(candidates), size):
                hit = [key for each in chosen for key in candidates[each]]
                classes = [self.assets[key]["class"] for key in hit]
                keeps = [classes.count(name) <= most for name, most in options.get("at_most", {}).items()]
                keeps += [
                    sum(self.own(options.get("costs", {}), key, 1) for key in hit) <= options.get("attack_budget", 99)
                ]
                for terms, sense, bound in options.get("constraints", []):
                    total = sum(terms.get(key, 0) for key in chosen)
                    keeps.append({"==": total == bound, ">=": total >= bound}[sense])
                if all(keeps):
                    yield chosen, tuple(sorted(set(hit)))


@functools.cache
def network_of(seed):
    return Network(*random_tables(seed, SIZE))


@pytest.mark.parametrize("case", range(2))
@pytest.mark.parametrize("threat", THREATS)
def test_every_exact_method_finds_the_worst_allowed_sets(threat, case):
    options = THREATS[threat] | DEPENDENCE[case]
    for seed in itertools.count(100 * case + 3 * list(THREATS).index(threat)):  # the first network with a real choice
        oracle = Oracle(seed, options)
        allowed = dict(oracle.allowed())
        wanted = [options["for_"]] if isinstance(options.get("for_"), str) else options.get("for_", [])
        present = {oracle.assets[key]["class"] for key in oracle.counted}
        if len({round(oracle.loss(hit), 9) for hit in allowed.values()}) > 2 and present >= set(wanted):
            break
    expected = sorted(map(oracle.loss, allowed.values()), reverse=True)[:2]

    methods = ["benders", "auto", "enumerate", "published-benders"]
    if not options["delta"]:
        methods.append("published-benders-s")
    for method in methods:
        follower = "mccormick" if method == "published-benders" and case else "closed-form"
        found = analyze(network_of(seed), top=2, stages=STAGES, method=method, follower=follower, **options).results[0]
        assert found.status == "proved", method
        assert [each.loss for each in found.contingencies] == pytest.approx(expected), method
        for each in found.contingencies:
            assert allowed[each.chosen] == each.assets, method
            assert each.loss == pytest.approx(oracle.loss(each.assets)), method


@pytest.mark.parametrize("seed", range(6))
def test_a_services_delta_beats_a_classs_which_beats_the_default(seed):
    by_class, by_service = {"water": 0.5, "health_care": 0}, {"power": 0.9, "comms": 0}
    document = {
        "base": "default",
        "classes": {name: {"delta": delta} for name, delta in by_class.items()},
        "services": {name: {"delta": delta} for name, delta in by_service.items()},
    }
    network = Network(*random_tables(seed, SIZE), rules=Rules.from_dict(document))
    expected = Oracle(seed, DEPENDENCE[1], by_class, by_service).loss(["t:00", "t:01", "t:02"])
    for follower in ("closed-form", "mccormick"):
        found = what_if(network, ["t:00", "t:01", "t:02"], stages=STAGES, follower=follower, **DEPENDENCE[1])
        assert found.loss == pytest.approx(expected)


@pytest.mark.parametrize("method", ["benders", "enumerate", "published-benders"])
def test_a_constraint_that_needs_a_protected_asset_to_fail_is_an_error(method):
    with pytest.raises(ResilienceError, match="No set"):
        analyze(network_of(0), k=2, protected="t:01", constraints=[({"t:01": 1}, ">=", 1)], method=method)
