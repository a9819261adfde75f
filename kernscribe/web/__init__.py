"""The page that ``kernscribe serve`` opens. It calls only kernscribe's public API.

`server` runs the application whose `routes` answer the page in ``static``, behind `guards`. Each
upload becomes a `piece`, held within the bounds of the `library` and worked on in `queues`. The
page keeps the user's `corrections`, and sends them with every request for one of the `views`.
"""
