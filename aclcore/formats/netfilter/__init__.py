"""What iptables and nftables share: a rule as a run of parts, and chains that call each other."""
