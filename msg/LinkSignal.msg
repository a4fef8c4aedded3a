# One reading of a link's signal, from the radio's driver. It is used while feedback.rate is set.

# stamp: that of the BeamCommand whose beam was measured, not the time of the measurement.
std_msgs/Header header
uint8 peer
# SNR, or RSSI, on any level that drifts slowly [dB]. Publish nothing where there is no reading.
# NaN only in lockstep, where it says that every reading for the stamp's slot has been sent.
float64 snr_db
