"""From the detections of successive CPIs to tracks on the ground. It knows no file, flag or job."""
