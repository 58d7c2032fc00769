"""One HTML page about a model and a run of it, which opens without a network.

`page.as_html` takes a `page.Contents`, which ``genconn report`` gathers. The pictures and the style
sheet are put into the page, and the page holds no script.
"""
