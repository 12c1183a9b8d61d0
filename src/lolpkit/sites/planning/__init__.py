"""Questions about one site and its battery, each answered with a model that suits it."""
