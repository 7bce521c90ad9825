"""Four networks with their own classes and services, from a study file that infers nothing."""

import pytest

NETWORKS = ("Power", "Water", "Gas", "Telecommunication")
STUDY = """
name = "Shelby County"
infer = false
analysis = {{ k = 5, stages = 3, delta = 0.1 }}

[rules]
base = "empty"
classes = {{ power = {{}}, water = {{}}, gas = {{}}, telecommunication = {{}} }}

[[dependencies]]
file = '{folder}/Interdep.csv'
"""
NETWORK = """
[[assets]]
file = '{folder}/{network}Nodes.csv'
source = "{name}"
class = "{name}"
weight = 1

[[dependencies]]
file = '{folder}/{network}Arcs.csv'
direction = "two-way"
asset_source = "{name}"
"""


@pytest.mark.usefixtures("graph")
def test_shelby_county(cli, shared, workspace, tmp_path):
    folder = shared / "data/shelby-county"
    networks = [NETWORK.format(folder=folder, network=network, name=network.lower()) for network in NETWORKS]
    (tmp_path / "study.toml").write_text(STUDY.format(folder=folder) + "".join(networks))
    found = cli("run", "study.toml", "--workspace", workspace, "--json").json
    (result,) = found["results"]
    assert (found["asset_count"], found["dependency_count"], result["status"]) == (167, 505, "proved")
    assert result["contingencies"][0]["loss"] == pytest.approx(90.3717, abs=1e-4)
