"""The division of the leader's elements among its links."""
