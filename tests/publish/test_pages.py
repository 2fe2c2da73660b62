from impactlib.publish.pages import relink
from impactlib.publish.sources import Sources


def test_links_follow_the_front_page_and_code_is_left_alone():
    text = "[`a`](../book/intro.ipynb#b) and `[c](../book/intro.ipynb)`"
    moved = relink(text, "notebooks/04-tim1.ipynb", Sources.installed())
    assert moved == "[`a`](../index.ipynb#b) and `[c](../book/intro.ipynb)`"
