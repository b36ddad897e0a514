package pings

func (in *Intake) Processor() *Processor { return in.dispatcher.processor }
