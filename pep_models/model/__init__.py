"""A method traced into a step table, and the SDP that the table defines."""
