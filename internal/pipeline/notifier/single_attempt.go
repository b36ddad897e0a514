package notifier

// SingleAttempt leaves what a failed job did not send to EnqueueDueDeliveries.
func (DeliverTask) SingleAttempt() {}
