package scheduler

import "context"

const TopicAgentOrders = TopicAgentChecks

func (s *Scheduler) OrderRequested(ctx context.Context) error { return s.Schedule(ctx) }
