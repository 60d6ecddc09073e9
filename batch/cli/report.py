from batch.cli import options as o


def report(db: o.Db = None) -> None:
    """Render."""
