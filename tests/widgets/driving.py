"""What a user does to a widget in the browser."""


def output(page, cell):
    return page.locator(".jp-CodeCell").nth(cell).locator(".jp-OutputArea")


def turn_to(page, title):
    page.get_by_role("tab", name=title, exact=True).click()
    return page.locator(".nst-pages > :visible")


def button(area, label):
    return area.locator("button:visible", has_text=label)


def enter(area, label, value):
    box = area.get_by_label(label, exact=True)
    box.fill(str(value))
    box.press("Tab")


def upload(area, place, files):
    with area.page.expect_file_chooser() as chooser:
        button(area, "Upload").nth(place).click()
    chooser.value.set_files(files)


def choose(area, label, option):
    area.get_by_label(label, exact=True).select_option(option)


def download(area, name):
    """Click a link, and return the text of its file."""
    with area.page.expect_download() as started:
        area.get_by_role("link", name=name).click()
    return started.value.path().read_text(encoding="utf-8")


def execute(page, code):
    """Run code in the notebook's kernel as a cell would, and return what it prints."""
    printed, reply = page.evaluate(
        """async (code) => {
            const { kernel } = jupyterapp.shell.currentWidget.sessionContext.session;
            const request = kernel.requestExecute({ code });
            let printed = "";
            request.onIOPub = ({ content }) => {
                if (content.name === "stdout") printed += content.text;
            };
            const { content } = await request.done;
            return [printed, content];
        }""",
        code,
    )
    assert reply["status"] == "ok", (reply["ename"], reply["evalue"])
    return printed.strip()
