from resilience_graph.server.workspace import Workspace


def test_status_of_a_running_server(cli, workspace):
    server = Workspace(workspace)
    assert cli("db", "start", "--workspace", workspace, "--json").json == {
        "running": True,
        "bolt": server.bolt,
        "browser": server.browser,
        "username": "neo4j",
        "password_file": str(server.password_file),
        "workspace": str(workspace),
        "pid": server.pid,
    }
    words = cli("db", "status", "--workspace", workspace).stdout
    assert server.browser in words
    assert server.password not in words


def test_status_and_stop_make_no_workspace(cli, tmp_path):
    assert cli("db", "status", "--json").json["running"] is False
    assert cli("db", "stop").exit_code == 0
    assert "no workspace yet" in cli("db", "status").stdout
    assert list(tmp_path.iterdir()) == []


def test_db_commands_say_that_they_leave_your_own_server_alone(cli, workspace, monkeypatch):
    monkeypatch.setenv("NEO4J_URI", Workspace(workspace).bolt)
    assert "NEO4J_URI is set" in cli("db", "stop").stderr
    assert Workspace(workspace).status().running is True
