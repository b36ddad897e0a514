package probe

import (
	"errors"
	"strings"
	"testing"

	"stillup/internal/domain/checkspec"
	"stillup/internal/lib/fields"
)

func TestSettingsSurviveTheirForm(t *testing.T) {
	everyType(t, "u:s3cret@a.test:81", func(h *harness, settings string) {
		stored := normalized(h.t, "%s", strings.Replace(settings, `server":"u:s3cret@`, `server":"`, 1))
		shown := parse(h.t, "%s", asJSON(stored))
		fields.Mask(shown)
		form := fields.Encode(shown)
		if strings.Contains(form.Encode(), "s3cret") {
			h.t.Errorf("the form shows the password: %s", form.Encode())
		}
		var posted checkspec.Settings
		err := errors.Join(fields.Decode(form, &posted), fields.Unmask(&posted, stored), posted.Normalize())
		if err != nil || asJSON(&posted) != asJSON(stored) {
			h.t.Errorf("%s\nbecame\n%s\n%v", asJSON(stored), asJSON(&posted), err)
		}
	})
}
