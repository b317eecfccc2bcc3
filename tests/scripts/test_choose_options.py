import tpa_env
from scripts.suites.choose_options import Trials, entries
from tpa_env.tasks.tracks import track_tables


def test_a_method_enters_at_its_published_best_and_again_only_if_our_options_add_to_that():
    scores = {"tabu": 1.0, "tabu(association=largest)": 1.05, "tabu(association=relative)": 1.07, "mds": 2.0}
    assert entries(scores, "tabu") == ["tabu(association=largest)", "tabu(association=relative)"]
    assert entries(scores | {"tabu": 1.069}, "tabu") == ["tabu"]


def test_the_choice_sees_no_benchmark_network(tmp_path):
    seen = []

    def spy(net, rules):
        seen.append(net.fingerprint())
        return [0] * net.ues

    for track in ("paper", "munich"):
        Trials(track_tables("tpa-v3")[track], 1, tmp_path / track, 1, {}).scores([spy], 1)
    expected = tpa_env.scenario("paper").network(0, "validation"), tpa_env.load_network("munich")
    assert seen == [net.fingerprint() for net in expected]
