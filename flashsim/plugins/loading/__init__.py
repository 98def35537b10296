"""From a name to a user's class, with the files beside it and the parameters that it takes."""
