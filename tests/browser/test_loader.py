"""Loading and correcting results in real JupyterLab."""

from playwright.sync_api import expect

TABLE = (
    "Zelle;control users;control conversions;test users;test conversions;reached;"
    "reached conversions;Kosten\n"
    "<b>light</b>;300000;2960;700000;7732;804823;2315;4.725\n"
    "heavy;300000;2974;700000;9397;560008;8686;134.400\n"
)


def test_paste_map_edit_answer_and_upload(lab, tmp_path):
    out = lab.run("import mte_widgets as mte\nmte.ResultsLoader()")
    message = out.get_by_role("alert").filter(has_text="was not loaded")
    out.get_by_text("Paste results").click()
    out.get_by_role("textbox", name="Results table").fill(TABLE)
    out.get_by_role("button", name="Read the table").click()
    expect(message).to_contain_text("no cell column")
    out.get_by_role("combobox", name="Meaning of Zelle").select_option("cell")
    expect(message).to_contain_text("gives 804,823 users")
    expect(out).to_contain_text("In use: Three cells (simulated)")

    entry = out.get_by_role("textbox", name="Row 2, reached", exact=True)
    expect(entry).to_have_attribute("aria-invalid", "true")
    entry.fill("104823")
    entry.press("Enter")
    expect(out).to_contain_text("In use: Pasted table (edited)")
    expect(entry).to_be_focused()

    out.get_by_role("combobox", name="Meaning of Kosten").select_option("spend")
    out.get_by_role("button", name="4.725 means 4725").click()
    expect(out.get_by_role("row", name="<b>light</b>, test")).to_contain_text("4,725")
    expect(out.get_by_role("textbox", name="Results table")).to_have_value(TABLE)

    def upload(name, content):
        file = {"name": name, "mimeType": "text/csv", "buffer": content}
        out.get_by_label("Upload results").set_input_files(file)

    with (large := tmp_path / "large.csv").open("wb") as stream:
        stream.truncate(51 * 2**20)
    out.get_by_label("Upload results").set_input_files(large)
    expect(out).to_contain_text("limit")
    upload("next.csv", b"test_users,test_conversions,exposed_users\n1000,30,400\n")
    expect(out).to_contain_text("In use: next.csv")
