"""The HTML page of a result: `contents` chooses what it holds, and `page` lays that out."""
