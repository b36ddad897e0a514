package ui

// Tone is the colour of a badge, notice or bar. A word or an icon always goes with it.
type Tone string

// The tones.
const (
	Neutral Tone = "tone-neutral"
	Good    Tone = "tone-good"
	Warn    Tone = "tone-warn"
	Bad     Tone = "tone-bad"
	Info    Tone = "tone-info"
	Accent  Tone = "tone-accent"
)

// Look is how a state is shown.
type Look struct {
	Label, Icon string
	Tone        Tone
}

var stateLooks = map[string]Look{
	"up":          {"Up", "check", Good},
	"degraded":    {"Degraded", "alert", Warn},
	"late":        {"Late", "clock", Warn},
	"down":        {"Down", "x", Bad},
	"paused":      {"Paused", "pause", Neutral},
	"maintenance": {"Maintenance", "wrench", Info},
}

// StateLook is the look of a monitor's state.
func StateLook(state string) Look {
	if look, ok := stateLooks[state]; ok {
		return look
	}
	return Look{"No data", "minus", Neutral}
}

func (t Tone) icon() string {
	switch t {
	case Good:
		return "check"
	case Warn, Bad:
		return "alert"
	default:
		return "info"
	}
}
