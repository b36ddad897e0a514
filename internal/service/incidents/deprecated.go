package incidents

// Unanswered is kept for other modules, which reach it through the types of package api.
//
// Deprecated: Use Unacknowledged.
func (i Incident) Unanswered() bool { return i.Unacknowledged() }
