"""Has Prefect post a message to a webhook whenever a cycle is late, partial or failed.

    TATRA_WEBHOOK=https://chat.example.org/hooks/... python deploy/notification.py

Run it once, with PREFECT_API_URL naming the server. The message is JSON, {"text": "..."}, as Slack and Mattermost
take it. For mail or another service, change the block in the UI, under Automations.
"""

import os
import sys
from contextlib import suppress

os.environ["DO_NOT_TRACK"] = "1"  # before Prefect is imported

from prefect.automations import Automation
from prefect.blocks.notifications import CustomWebhookNotificationBlock
from prefect.events.actions import SendNotification
from prefect.events.schemas.automations import EventTrigger
from prefect.settings import get_current_settings

NAME = "tatra-needs-attention"

if not (os.environ.get("TATRA_WEBHOOK") and get_current_settings().api.url):
    sys.exit("Set TATRA_WEBHOOK to the address to post to, and PREFECT_API_URL to the Prefect server's.")

# A webhook's address is its password, so it goes among the block's secrets.
block = CustomWebhookNotificationBlock(
    name=NAME,
    url="{{address}}",
    secrets={"address": os.environ["TATRA_WEBHOOK"]},
    json_data={"text": "{{subject}}: {{body}}"},
)
notify = SendNotification(
    block_document_id=block.save(NAME, overwrite=True),
    subject="Tatra's cycle {{ event.payload.cycle }} is {{ event.event.split('.')[-1] }}",
    body="{{ event.payload.message }}",
)
with suppress(ValueError):  # there is none yet
    Automation.read(name=NAME).delete()
trigger = EventTrigger(expect={"tatra.cycle.late", "tatra.cycle.partial", "tatra.cycle.failed"})
Automation(name=NAME, trigger=trigger, actions=[notify]).create()
print(f"The automation {NAME} is set up.")
