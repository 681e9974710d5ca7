"""Opens a report in Chromium, with the network off."""

import shutil
import unittest

from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from support import Desk


@unittest.skipUnless(shutil.which("chromedriver"), "needs Chromium and its driver")
class Browser(Desk):
    def test_the_slider_goes_from_the_first_time_to_the_last(self):
        page = shutil.copy(self.solve("heat-on-disc") / "report.html", self.folder / "alone.html")
        options = webdriver.ChromeOptions()
        for flag in ("--headless", "--no-sandbox", "--disable-dev-shm-usage", "--host-resolver-rules=MAP * ~NOTFOUND"):
            options.add_argument(flag)
        browser = webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))
        self.addCleanup(browser.quit)
        browser.get(page.as_uri())
        slider = browser.find_element(By.CSS_SELECTOR, "input[type=range]")
        frames = slider.find_elements(By.XPATH, "..//img")

        def shown():
            return [index for index, frame in enumerate(frames) if frame.is_displayed()]

        self.assertEqual(shown(), [0])
        slider.send_keys(Keys.RIGHT)
        self.assertEqual(shown(), [1])
        slider.send_keys(Keys.END)
        self.assertEqual(shown(), [len(frames) - 1])
        self.assertEqual([frames[k].get_attribute("alt").split("t = ")[-1] for k in (0, -1)], ["0", "1"])
        self.assertTrue(browser.execute_script("return [...document.images].every(i => i.naturalWidth > 0)"))
        self.assertEqual(browser.get_log("browser"), [])
