/* The `daemon:` section of the model file. */
#include <assert.h>

#include "codecs/model/loader.h"

enum {
    MOST_SETTINGS = 63 /* fc_load_map keeps a bit for each */
};

static void read_setting(fc_loader *loader, const fc_setting *setting, fc_entry entry)
{
    const fc_node *items = entry.value;
    size_t count = setting->kind == FC_SETTING_LIST ? fc_load_items(loader, entry, &items) : items != NULL;
    for (size_t i = 0; i < count && fc_load_text(loader, (fc_entry){entry.key, &items[i]}); i++) {
        fc_config *config = loader->config;
        fc_error why;
        fc_status status = fc_settings_set(&config->settings, setting, items[i].text, &config->arena, &why);
        if (status == FC_NO_MEMORY)
            fc_load_no_memory(loader);
        else if (status != FC_OK)
            fc_load_fail(loader, items[i].line, "%s: %s", entry.key, why.message);
    }
}

void fc_load_daemon(fc_loader *loader, fc_entry entry)
{
    const char *keys[MOST_SETTINGS + 1] = {0};
    fc_entry entries[MOST_SETTINGS];
    size_t count = 0;
    for (; fc_setting_table[count].key; count++) {
        assert(count < MOST_SETTINGS);
        keys[count] = fc_setting_table[count].key;
    }
    fc_load_map(loader, entry.value, "`daemon`", keys, entries);
    for (size_t i = 0; i < count; i++)
        read_setting(loader, &fc_setting_table[i], entries[i]);
}
