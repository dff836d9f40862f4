import re


def test_no_summary_of_a_command_is_cut_short(run):
    code, output, _ = run("--help")
    summaries = re.findall(r"^  [a-z]+ {2,}(.*)", output, re.MULTILINE)
    assert code == 0
    assert summaries and not [summary for summary in summaries if summary.endswith("...")]


def test_the_options_of_fit_are_under_their_headings(run):
    sections = {block.partition(":")[0]: block for block in run("fit", "--help")[1].split("\n\n")}
    assert "--pdo" in sections["Scorecard"]
    assert "--firth" in sections["Logit"]
    assert "--outcome" in sections["Options"]
