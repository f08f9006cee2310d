"""Which buses would draw less power as optical links: OPERON (Liu, dissertation, chapter 5)."""
