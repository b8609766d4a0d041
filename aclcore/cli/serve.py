"""`aclmin app`."""

import socket
from typing import Annotated

import typer

from aclcore import shipped
from aclcore.errors import UsageError

LOOPBACK = "127.0.0.1"


def app(
    port: Annotated[
        int, typer.Option(min=1, max=65535, metavar="N", help="The port to listen on.")
    ] = 8501,
    host: Annotated[
        str,
        typer.Option(
            metavar="ADDRESS", help="Where to listen. The app has no login: keep it local."
        ),
    ] = LOOPBACK,
) -> None:
    """Start the web app."""
    _check_free(host, port)
    from streamlit import net_util
    from streamlit.web import cli

    # Streamlit asks the network for this machine's addresses when a foreign page connects.
    net_util.get_external_ip = net_util.get_internal_ip = lambda: None  # type: ignore[assignment]
    flags = [f"--server.port={port}", f"--server.address={host}"]
    cli.main(["run", str(shipped.APP / "main.py"), *flags], prog_name="streamlit")


def _check_free(host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        message = f"cannot listen on {host}:{port} ({error.strerror}); choose another with --port"
        raise UsageError(message) from None
