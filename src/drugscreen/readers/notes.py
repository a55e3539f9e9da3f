"""What was done to the data, in sentences. `check` opens with the notes of these two kinds."""


class Pooled(str):
    """Several values became one."""


class Dropped(str):
    """Something in a file is not used."""
