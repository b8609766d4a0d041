"""The web app. Start it with `aclmin app`."""

import compare_page
import pictures_page
import shorten_page
import streamlit as st

st.set_page_config(page_title="aclmin", layout="wide")
st.html("<style>.block-container { padding-top: 4.5rem; max-width: 90rem }</style>")
pages = [
    st.Page(shorten_page.show, title="Shorten", url_path="shorten", default=True),
    st.Page(compare_page.show, title="Compare", url_path="compare"),
    st.Page(pictures_page.show, title="Pictures", url_path="pictures"),
]
st.navigation(pages, position="top").run()
