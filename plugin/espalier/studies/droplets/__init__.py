"""Droplet routing on a digital microfluidic biochip, after section 4.2 of Minsik Cho's dissertation."""
