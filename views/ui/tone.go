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
	"up":          {Label: "Up", Icon: "check", Tone: Good},
	"degraded":    {Label: "Degraded", Icon: "alert", Tone: Warn},
	"late":        {Label: "Late", Icon: "clock", Tone: Warn},
	"down":        {Label: "Down", Icon: "x", Tone: Bad},
	"paused":      {Label: "Paused", Icon: "pause", Tone: Neutral},
	"maintenance": {Label: "Maintenance", Icon: "wrench", Tone: Info},
}

// StateLook is the look of a monitor's state.
func StateLook(state string) Look {
	if look, ok := stateLooks[state]; ok {
		return look
	}
	return Look{Label: "No data", Icon: "minus", Tone: Neutral}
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
